#!/usr/bin/env bash
# One process for each GPU. The folder after --out must be on a file system that all nodes share.
# If the job runs out of time, submit it again: it resumes.
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=4
#SBATCH --gpus-per-node=4
#SBATCH --time=04:00:00

srun jaxswarm run examples/baselines.toml --distributed --out results/baselines
