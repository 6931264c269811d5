"""What pages share: wording, figures, HTML and the terminal. Nothing here simulates."""
