# Snakemake reads this beside the Snakefile.
# invlab locks the results folder itself, and no output is ever half written, so a plain rerun can follow kill -9.
nolock: true
rerun-incomplete: true
# A change of code or settings shows in the plan and the shards' names, which outlast Snakemake's own records.
rerun-triggers: [mtime]
# The default scheduler takes a minute for a thousand jobs.
scheduler: greedy
