# A study, from its YAML file to its report. docs/snakemake.md shows the graph, and how to add a rule of your own.
#
#   snakemake --cores all                                    the default study, into results/
#   snakemake --cores all --config study=FILE out=FOLDER     another study, into another folder
#
# There is no `configfile:` here, since Snakemake would merge another study into the default one, and reads
# 1e-3 as text. The checkpoint `invlab_plan` reads and checks the study instead.

import invlab.pipeline.snakefile.files

INVLAB = invlab.pipeline.snakefile.files.open_study(workflow, config, workflow.snakefile)


# The last stage stands first, since a workflow without a target of its own takes its first rule.
include: "workflow/rules/report.smk"
include: "workflow/rules/sales.smk"
include: "workflow/rules/plan.smk"
include: "workflow/rules/solve.smk"
include: "workflow/rules/collect.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/figures.smk"


INVLAB.keep(checkpoints)

# Inside another workflow, the default target is that workflow's own.
if INVLAB.is_main:

    rule all:
        default_target: True
        input:
            INVLAB.out("manifest.json"),
