"""Results put into words and figures. Nothing here simulates or searches."""
