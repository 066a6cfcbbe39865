# Only for a study with sales files. Reading them tells which series there are, and so which jobs fit them.
# A batch of series is named after its content and the fitting code, so it never goes out of date.


checkpoint invlab_read_sales:
    localrule: True
    input:
        INVLAB.study_and_data,
        stamp=INVLAB.stamp,
    output:
        INVLAB.out(".invlab/sales.json"),
    log:
        INVLAB.out(".invlab/logs/read_sales.log"),
    shell:
        INVLAB.command("read_sales {STUDY} {output:q}")


# Fit a law of demand to each series of a batch.
rule invlab_fit:
    input:
        ancient(INVLAB.out(".invlab/series/{batch}.series")),
    output:
        INVLAB.out(".invlab/series/{batch}.fit"),
    log:
        INVLAB.out(".invlab/logs/fit.{batch}.log"),
    resources:
        mem_mb=INVLAB.resources.memory(2000),
        runtime=INVLAB.resources.minutes(),
    shell:
        INVLAB.command("fit {input:q} {output:q}")


# Forecast all series of a file together, for a model that learns across them.
rule invlab_forecast:
    input:
        ancient(INVLAB.out(".invlab/series/{batch}.series")),
    output:
        INVLAB.out(".invlab/series/{batch}.forecast"),
    log:
        INVLAB.out(".invlab/logs/forecast.{batch}.log"),
    resources:
        mem_mb=INVLAB.resources.memory(8000),
        runtime=INVLAB.resources.minutes(least=120),
    shell:
        INVLAB.command("forecast {input:q} {output:q}")
