"""Running a job: its layout on the machine, compiling, threads and pacing."""
