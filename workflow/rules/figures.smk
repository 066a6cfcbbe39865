# An experiment's figures. Only its results tell which of them have something to show, so the output is their list.


rule figures:
    input:
        list=INVLAB.planned(".invlab/lists/{experiment}.json"),
        results=INVLAB.out("{experiment}/results.parquet"),
    output:
        INVLAB.out(".invlab/parts/{experiment}/figures.json"),
    wildcard_constraints:
        experiment=INVLAB.experiments,
    log:
        INVLAB.out(".invlab/logs/figures.{experiment}.log"),
    priority: INVLAB.resources.priority("figures.{experiment}")
    resources:
        mem_mb=INVLAB.resources.memory(3000),
        runtime=INVLAB.resources.minutes("figures.{experiment}"),
    shell:
        INVLAB.command("figures {input.list:q}")


# Lets one figure be a target, or the input of another rule. It fails if the figure was not drawn.
rule figure:
    localrule: True
    input:
        INVLAB.planned(".invlab/parts/{experiment}/figures.json", experiment=INVLAB.owner),
    output:
        update(INVLAB.out("figures/{file}")),
    wildcard_constraints:
        file=INVLAB.figures,
    log:
        INVLAB.out(".invlab/logs/figure.{file}.log"),
    shell:
        INVLAB.command("require {input:q} {output:q}")
