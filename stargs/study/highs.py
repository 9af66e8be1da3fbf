"""Running HiGHS quietly, for a limited time, and so that Ctrl-C is heard."""

from concurrent.futures import ThreadPoolExecutor, wait

import highspy

from stargs.study.solving import Countdown


def quiet_highs(**options: float | str) -> highspy.Highs:
    highs = highspy.Highs()
    highs.silent()
    highs.HandleUserInterrupt = True
    for name, value in options.items():
        highs.setOptionValue(name, value)
    return highs


def run_until(highs: highspy.Highs, countdown: Countdown) -> highspy.HighsModelStatus:
    highs.setOptionValue("time_limit", countdown.seconds_left)
    pool = ThreadPoolExecutor(1)  # this thread stays free to hear Ctrl-C
    try:
        run = pool.submit(highs.run)
        while not wait([run], timeout=1).done:
            countdown.report()
    except BaseException:
        highs.cancelSolve()
        raise
    finally:
        pool.shutdown(wait=False)  # the first-order solver stops only at its time limit
    status: highspy.HighsModelStatus = highs.getModelStatus()
    return status
