#!/usr/bin/env python3
"""Retrains from fresh data, scores the new version and the active one, and switches only to a better one.

The last quarter of the data is kept out of the training, so that neither version has seen what judges it.
Run it from cron or a systemd timer; it exits with 0 whether it switches or not.
"""

import argparse
import time

import koop


def record(client: koop.Client, name: str, duration: float, amplitude: float, hold: float) -> None:
    client.record_start(name, replace=True, duration=duration, probe={"amplitude": amplitude, "hold": hold})
    try:
        while (status := client.status())["recording"]:
            if status["trip"] or not status["sample"] or status["sample"]["age"] > 60:
                raise SystemExit("the rig tripped or is silent; nothing was changed")
            time.sleep(0.1)
    finally:
        client.record_stop()


def split(client: koop.Client, name: str) -> tuple[str, str]:
    cut = 3 * client.call("data.get", name=name, count=1)["samples"] // 4
    parts = {"nightly-fit": client.data_get(name, count=cut), "nightly-test": client.data_get(name, first=cut)}
    for part, data in parts.items():
        client.data_add(part, data.z, data.runs, replace=True)
    return "nightly-fit", "nightly-test"


def retrain(client: koop.Client, name: str, margin: float) -> str:
    active = client.status()["version"]
    if not active:
        raise SystemExit("no version is active, so there is none to improve on")
    design = client.describe(active)["design"]
    fit, test = split(client, name)
    try:
        candidate = client.train(fit, design["eigenvalues"], law=design["law"], activate=False)["version"]
    except (koop.BadData, koop.Infeasible) as refusal:
        return f"kept version {active}: {refusal}"

    old = client.score(test, active)
    new = client.score(test, candidate, horizon=old["horizon"])
    # A model that blows up on the data has no error.
    old_error, new_error = (float("inf") if s["error"] is None else s["error"] for s in (old, new))
    errors = f"the error is {old_error:.3g} for version {active}, and {new_error:.3g} for version {candidate}"
    if not new_error < (1 - margin) * old_error:
        client.versions_remove(candidate)
        return f"kept version {active}: {errors}"
    # `expect` refuses the switch if somebody has activated another version meanwhile.
    client.activate(candidate, expect={"version": active})
    return f"switched to version {candidate}: {errors}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("--data", metavar="NAME", help="use this data set")
    source.add_argument(
        "--record", nargs=3, type=float, metavar=("DURATION", "AMPLITUDE", "HOLD"), help="probe the running rig"
    )
    parser.add_argument("--margin", type=float, default=0.1, help="the share by which the error must fall (0.1)")
    arguments = parser.parse_args()

    name = arguments.data or "nightly"
    try:
        with koop.Client() as client:
            if arguments.record:
                record(client, name, *arguments.record)
            print(retrain(client, name, arguments.margin))
    except koop.KoopError as error:
        raise SystemExit(str(error)) from None


if __name__ == "__main__":
    main()
