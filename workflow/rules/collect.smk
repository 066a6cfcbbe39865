# Join an experiment's shards into results.parquet and the model's detail tables, in the study's order.
# With `update`, the old file stays in place until the new one is whole.


rule collect:
    input:
        list=INVLAB.planned(".invlab/lists/{experiment}.json"),
        shards=INVLAB.planned(".invlab/shards/{shard}.parquet", shard=INVLAB.shards),
    output:
        update(INVLAB.out("{experiment}/{table}.parquet")),
    wildcard_constraints:
        experiment=INVLAB.experiments,
        table="results",
    log:
        INVLAB.out(".invlab/logs/collect.{experiment}.{table}.log"),
    priority: INVLAB.resources.priority("collect.{experiment}.{table}")
    resources:
        mem_mb=INVLAB.resources.memory(3000),
        runtime=INVLAB.resources.minutes("collect.{experiment}.{table}"),
    shell:
        INVLAB.command("collect {input.list:q}")


# Each model has detail tables of its own. This lets one be a target, or the input of another rule.
rule invlab_detail:
    localrule: True
    input:
        list=INVLAB.planned(".invlab/lists/{experiment}.json"),
        results=INVLAB.out("{experiment}/results.parquet"),
    output:
        update(INVLAB.out("{experiment}/{table}.parquet")),
    wildcard_constraints:
        experiment=INVLAB.experiments,
        table=INVLAB.detail_tables,
    log:
        INVLAB.out(".invlab/logs/detail.{experiment}.{table}.log"),
    shell:
        INVLAB.command("require {input.list:q} {output:q}")
