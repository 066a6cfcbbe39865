# Check every scenario, and cut each experiment into shards. The jobs after this are known once it has run.
# Beside the plan it leaves .invlab/lists/EXPERIMENT.json, which it writes again only if that experiment has changed.


checkpoint invlab_plan:
    localrule: True
    input:
        INVLAB.study_and_data,
        INVLAB.fitted_series,
        stamp=INVLAB.stamp,
    output:
        INVLAB.out(".invlab/plan.json"),
    log:
        INVLAB.out(".invlab/logs/plan.log"),
    shell:
        INVLAB.command("plan {STUDY} {input.stamp:q} {output:q}")
