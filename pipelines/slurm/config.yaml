# Snakemake profile for Slurm: snakemake -s pipelines/Snakefile --profile pipelines/slurm --config job=JOB.toml
# The workflow sets each job's threads, memory and time. Add what your site requires:
#
# default-resources:
#   slurm_account: my-account
#   slurm_partition: my-partition

executor: slurm
jobs: 100
retries: 2
# One bad sample does not stop the others.
keep-going: true
# A network file system can take this many seconds to show one machine what another has written.
latency-wait: 60
printshellcmds: true
