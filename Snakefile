# snakemake --cores all                                    the default study, into results/
# snakemake --cores all --configfile S --config out=DIR    another study, into another folder
#
# There is no `configfile:` here, since Snakemake would merge another study into the default one, and reads
# 1e-3 as text. invlab reads the study itself.

DEFAULT_STUDY = "config/config.yaml"


include: "workflow/rules/plan.smk"
include: "workflow/rules/solve.smk"
include: "workflow/rules/collect.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        JOBS.targets(),
