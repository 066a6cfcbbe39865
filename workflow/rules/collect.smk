# Join shards into the Parquet files of some experiments, and make their tables and figures.


rule collect:
    input:
        JOBS.solved,
    output:
        "done/collect_{job}",
    params:
        command=JOBS.command,
    log:
        "logs/collect_{job}.log",
    resources:
        mem_mb=JOBS.memory("collect"),
        runtime=JOBS.minutes("collect"),
    shell:
        "{params.command} collect {wildcards.job} 2>&1 | tee {log}"
