import itertools

import pytest


@pytest.fixture
def save(tmp_path):
    """Writes text, bytes or a workbook's sheets to a new file."""
    counter = itertools.count()

    def save(content, name="file.csv", encoding="utf-8"):
        path = tmp_path / str(next(counter)) / name
        path.parent.mkdir()
        if isinstance(content, dict):
            from openpyxl import Workbook

            book = Workbook()
            book.remove(book.active)
            for title, rows in content.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append(row)
            path = path.with_suffix(".xlsx")
            book.save(path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.fixture
def refusal():
    """The message with which a call is refused, once it is known to hold all these parts."""
    from invlab.errors import InputError

    def refusal(call, *parts):
        with pytest.raises(InputError) as caught:
            call()
        for part in parts:
            assert part in str(caught.value)
        return str(caught.value)

    return refusal
