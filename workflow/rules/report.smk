# The claims table, the page, the libraries' versions and, last of all, the manifest.


rule report:
    localrule: True
    input:
        plan=INVLAB.planned(".invlab/plan.json"),
        results=INVLAB.planned("{experiment}/results.parquet", experiment=INVLAB.all_experiments),
        tables=INVLAB.planned(".invlab/parts/{experiment}/summary.json", experiment=INVLAB.all_experiments),
        figures=INVLAB.planned(".invlab/parts/{experiment}/figures.json", experiment=INVLAB.all_experiments),
        orders=INVLAB.planned("tables/{experiment}_orders.csv", experiment=INVLAB.with_sales),
    output:
        update(multiext(INVLAB.out("tables/claims"), ".csv", ".md", ".tex")),
        update(INVLAB.out("report.html")),
        update(INVLAB.out(INVLAB.requirements)),
        update(INVLAB.out("manifest.json")),
    log:
        INVLAB.out(".invlab/logs/report.log"),
    shell:
        INVLAB.command("report {input.plan:q}")
