# Join an experiment's shards into results.parquet or a detail table, in the study's order.
# The results wait for their detail tables, so that whoever asks for them gets all that `invlab.load` opens.
# With `update`, the old file stays in place until the new one is whole.


rule collect:
    input:
        list=INVLAB.planned(".invlab/lists/{experiment}.json"),
        shards=INVLAB.planned(".invlab/shards/{shard}.parquet", shard=INVLAB.shards),
        details=INVLAB.planned("{experiment}/{table}.parquet", table=INVLAB.details),
    output:
        update(INVLAB.out("{experiment}/{table}.parquet")),
    wildcard_constraints:
        experiment=INVLAB.experiments,
        table=INVLAB.parquet_tables,
    log:
        INVLAB.out(".invlab/logs/collect.{experiment}.{table}.log"),
    priority: INVLAB.resources.priority("collect.{experiment}.{table}")
    resources:
        mem_mb=INVLAB.resources.memory(3000),
        runtime=INVLAB.resources.minutes("collect.{experiment}.{table}"),
    shell:
        INVLAB.command("collect {input.list:q} {output:q}")
