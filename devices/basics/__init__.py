"""What every layer uses: ids, time, errors, tasks, and safe ways with text and files."""
