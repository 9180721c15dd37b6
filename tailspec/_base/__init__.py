"""What every stage uses: arrays, errors, argument checks, threads and memory."""
