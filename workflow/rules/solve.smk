# Solve a run of one experiment's scenarios, or price a heuristic on them, taking what it can from older shards.
# A shard is named after its scenarios and the solver's code, so it never goes out of date: another is asked for.


rule solve:
    input:
        ancient(INVLAB.planned(".invlab/plan.json")),
    output:
        INVLAB.out(".invlab/shards/{shard}.parquet"),
    wildcard_constraints:
        shard=r"[\w-]+",
    log:
        INVLAB.out(".invlab/logs/solve.{shard}.log"),
    priority: INVLAB.resources.priority("solve.{shard}")
    resources:
        mem_mb=INVLAB.resources.memory(2000),
        runtime=INVLAB.resources.minutes("solve.{shard}"),
    shell:
        INVLAB.command("solve {input:q} {output:q}")
