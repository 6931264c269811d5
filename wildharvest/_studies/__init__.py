"""What several commands share: the runner, paired differences, indices and advice."""
