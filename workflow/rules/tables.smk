# An experiment's tables, and its finding and verdicts on claims for the report.


rule tables:
    input:
        list=INVLAB.planned(".invlab/lists/{experiment}.json"),
        results=INVLAB.out("{experiment}/results.parquet"),
    output:
        update(multiext(INVLAB.out("tables/{experiment}_policies"), ".csv", ".md", ".tex")),
        update(multiext(INVLAB.out("tables/{experiment}_strategies"), ".csv", ".md", ".tex")),
        INVLAB.out(".invlab/parts/{experiment}/summary.json"),
    wildcard_constraints:
        experiment=INVLAB.experiments,
    log:
        INVLAB.out(".invlab/logs/tables.{experiment}.log"),
    priority: INVLAB.resources.priority("tables.{experiment}")
    resources:
        mem_mb=INVLAB.resources.memory(3000),
        runtime=INVLAB.resources.minutes("tables.{experiment}"),
    shell:
        INVLAB.command("tables {input.list:q}")


# `tables` also writes those that the study asks for. This lets one be a target, or the input of another rule.
rule invlab_table:
    localrule: True
    input:
        INVLAB.planned(".invlab/parts/{experiment}/summary.json", experiment=INVLAB.owner),
    output:
        update(INVLAB.out("tables/{file}")),
    wildcard_constraints:
        file=INVLAB.further_tables,
    log:
        INVLAB.out(".invlab/logs/table.{file}.log"),
    shell:
        INVLAB.command("require {input:q} {output:q}")


# The order list of an experiment that reads a sales file.
rule orders:
    input:
        list=INVLAB.planned(".invlab/lists/{experiment}.json"),
        results=INVLAB.out("{experiment}/results.parquet"),
    output:
        update(INVLAB.out("tables/{experiment}_orders.csv")),
    wildcard_constraints:
        experiment=INVLAB.experiments,
    log:
        INVLAB.out(".invlab/logs/orders.{experiment}.log"),
    resources:
        mem_mb=INVLAB.resources.memory(3000),
        runtime=INVLAB.resources.minutes("orders.{experiment}"),
    shell:
        INVLAB.command("orders {input.list:q}")
