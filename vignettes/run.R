# Run the R package's vignette once, and store it twice: as Markdown for the manual, and as HTML in the package.
# The HTML is stored because installing from a folder builds no vignette. Run this from the repository's root.

root <- getwd()
scratch <- tempfile()
dir.create(scratch)
stopifnot(file.copy("r_bridge/pysr/vignettes/pysr.Rmd", scratch))
setwd(scratch)

# Left to itself, knit() would print an error into the page and carry on.
knitr::opts_chunk$set(error = FALSE)
knitted <- knitr::knit("pysr.Rmd", quiet = TRUE, envir = new.env())
html <- rmarkdown::render(knitted, quiet = TRUE)
markdown <- rmarkdown::render(knitted, rmarkdown::github_document(html_preview = FALSE), "6-from-r.md", quiet = TRUE)

stopifnot(
  file.copy(html, file.path(root, "r_bridge/pysr/inst/doc"), overwrite = TRUE),
  file.copy(c(markdown, "figures"), file.path(root, "vignettes"), overwrite = TRUE, recursive = TRUE)
)
