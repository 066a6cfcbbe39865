"""From a sales file to demand.

Every sales file takes one way, which `read` puts together:

1. It is opened as a table. `options` holds the keys that say how to read it.
2. Its layout (`long` or `wide`) turns the table into `tidy` rows of a series, a date and a quantity, with the
   help of `rows`, `quantities`, `clock` and `headings`.
3. `periods` and `timeline` cut the dates into the periods that all series share, and `series` adds each
   series' rows up in them.

`scenarios` then gives each series the parameters that `demand` and `laws` fit to it. `panel` sets all series
side by side for a forecast, and `demand_file` gives the only series of a plain history.
"""
