"""The tests that run whole studies come first, so that no core is left waiting for one at the end."""


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: (item.path.name != "test_default_study.py", item.path.parent.name != "study"))
