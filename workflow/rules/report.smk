# The claims table, the page, the libraries' versions and, last of all, the manifest.


rule report:
    localrule: True
    input:
        plan=INVLAB.planned(".invlab/plan.json"),
        results=INVLAB.each_experiment("{experiment}/results.parquet"),
        tables=INVLAB.each_experiment(".invlab/parts/{experiment}/summary.json"),
        figures=INVLAB.each_experiment(".invlab/parts/{experiment}/figures.json"),
        orders=INVLAB.each_experiment("tables/{experiment}_orders.csv", with_sales=True),
    output:
        update(multiext(INVLAB.out("tables/claims"), ".csv", ".md", ".tex")),
        update(INVLAB.out("report.html")),
        update(INVLAB.out(INVLAB.requirements)),
        update(INVLAB.out("manifest.json")),
    log:
        INVLAB.out(".invlab/logs/report.log"),
    shell:
        INVLAB.command("report {input.plan:q}")
