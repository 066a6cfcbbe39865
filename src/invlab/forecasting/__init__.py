"""From series and a calendar to the distribution of coming demand.

`rolling` is the way in: it forecasts a `history` from a run of origins. `seen` says which sales show demand,
and `smoothing` gives each series a first forecast. `forecaster` corrects its mean and its variance with
`trees`, which learn from `examples` of all series, as `features` describes them. `distribution` turns the
two numbers into demands along `paths`.
"""
