"""One task of the job: a fork server, which obeys the commands that bear its rank."""

import os
import sys

from thetaroute_node import fork_server


def main(job_name: str) -> None:
    # srun's own address, as this node saw it.
    caller = os.environ["SLURM_LAUNCH_NODE_IPADDR"]
    fork_server.tell(node=os.environ["SLURMD_NODENAME"], caller=caller)
    status = fork_server.serve(addressee=int(os.environ["SLURM_PROCID"]))
    if status == fork_server.ABANDONED:  # An srun that was killed never gives its allocation up.
        from thetaroute_deploy.slurm import job  # No vertex is to inherit this import.

        job.cancel(job_name)
    sys.exit(status)


if __name__ == "__main__":
    main(*sys.argv[1:])
