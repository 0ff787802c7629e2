"""The commands' exit statuses. Status 1 is not listed, since Python gives it for a fault in shiftcube."""

DONE = 0
BAD_INPUT = 2
TARGET_MISSED = 3
RUN_FAILED = 4
INTERRUPTED = 130
