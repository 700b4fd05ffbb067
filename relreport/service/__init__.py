"""The unattended service: HTTP, the inbox, the queue, notices and child processes."""
