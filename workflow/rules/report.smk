# Write the claims table, the page and the manifest.


rule report:
    localrule: True
    input:
        JOBS.collected,
    output:
        "done/report_{job}",
    params:
        command=JOBS.command,
    log:
        "logs/report_{job}.log",
    resources:
        mem_mb=JOBS.memory("report"),
        runtime=JOBS.minutes("report"),
    shell:
        "{params.command} report {wildcards.job} 2>&1 | tee {log}"
