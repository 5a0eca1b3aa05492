"""A private SLURM of one node on loopback, as a fixture."""

import getpass
import os
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import pytest
from harness import ALL_TESTS, needs

PATH = os.environ["PATH"] + ":/usr/sbin"
HOST = socket.gethostname().split(".")[0]
WITH_SLURM = needs(
    ALL_TESTS, "SDPMPI_ALL_TESTS=1, root, and Debian's slurmctld, slurmd, slurm-client and munge"
)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "SLURM took too long"
        time.sleep(0.2)


def configuration(folder):
    return f"""
        ClusterName=test
        SlurmctldHost={HOST}(127.0.0.1)
        SlurmctldPort={free_port()}
        SlurmdPort={free_port()}
        CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
        SlurmUser={getpass.getuser()}
        AuthInfo=socket={folder}/munge.socket,cred_expire=5
        StateSaveLocation={folder}
        SlurmdSpoolDir={folder}/spool
        SlurmctldPidFile={folder}/slurmctld.pid
        SlurmdPidFile={folder}/slurmd.pid
        ProctrackType=proctrack/linuxproc
        TaskPlugin=task/none
        SelectType=select/cons_tres
        SchedulerParameters=sched_interval=1,batch_sched_delay=0
        SlurmdParameters=config_overrides
        MailProg=/bin/true
        NodeName={HOST} NodeAddr=127.0.0.1 CPUs=64
        PartitionName=all Nodes={HOST} Default=YES State=UP
    """


@pytest.fixture(scope="module")
def slurm():
    """Yields a function that runs a command against the cluster."""
    if not socket.gethostbyname(socket.gethostname()).startswith("127."):
        pytest.skip("the daemons bind to the host's own name, which is not on loopback here")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        folder.chmod(0o755)
        (folder / "slurm.conf").write_text(configuration(folder))
        (folder / "key").write_bytes(os.urandom(64))
        (folder / "key").chmod(0o600)
        env = {**os.environ, "PATH": PATH, "SLURM_CONF": str(folder / "slurm.conf")}

        def run(*words, cwd=None, seconds=60, **variables):
            done = subprocess.run(
                [*map(str, words)],
                env=env | variables,
                cwd=cwd,
                capture_output=True,
                text=True,
                timeout=seconds,
            )
            assert done.returncode == 0, done.stderr
            return done.stdout.strip()

        munge = [
            f"--{kind}-file={folder}/{file}"
            for kind, file in [("key", "key"), ("pid", "pid"), ("seed", "seed")]
        ]
        daemons = []
        try:
            for words in (
                ["munged", "-Ff", f"--socket={folder}/munge.socket", *munge],
                ["slurmctld", "-D"],
                ["slurmd", "-D"],
            ):
                daemons.append(
                    subprocess.Popen(
                        words, env=env, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
                    )
                )
                wait_for((folder / "munge.socket").exists)
            wait_for(lambda: run("sinfo", "-h", "-o", "%t") == "idle")
            yield run
            run("scancel", "--partition=all")
        finally:
            for daemon in reversed(daemons):
                daemon.terminate()
                daemon.wait(30)


def wait_until_done(slurm):
    wait_for(lambda: not slurm("squeue", "-h"))
