# Solve a share of the scenarios that no shard holds yet, and save them as shards.


rule solve:
    output:
        "done/solve_{job}",
    params:
        command=JOBS.command,
    log:
        "logs/solve_{job}.log",
    resources:
        mem_mb=JOBS.memory("solve"),
        runtime=JOBS.minutes("solve"),
    shell:
        "{params.command} solve {wildcards.job} 2>&1 | tee {log}"
