# Run each of the R package's vignettes once, and store it twice: as Markdown for the manual, and as HTML in the package.
# The HTML is stored because installing from a folder builds no vignette. Run this from the repository's root.

pages <- c(pysr.Rmd = "6-from-r.md", colon.Rmd = "9-colon-from-r.md")

root <- getwd()
scratch <- tempfile()
dir.create(scratch)
stopifnot(file.copy(file.path("r_bridge/pysr/vignettes", names(pages)), scratch))
setwd(scratch)

for (source in names(pages)) {
  # Left to itself, knit() would print an error into the page and carry on.
  knitr::opts_chunk$set(error = FALSE)
  knitted <- knitr::knit(source, quiet = TRUE, envir = new.env())
  html <- rmarkdown::render(knitted, quiet = TRUE)
  markdown <- rmarkdown::render(knitted, rmarkdown::github_document(html_preview = FALSE), pages[[source]], quiet = TRUE)
  stopifnot(
    file.copy(html, file.path(root, "r_bridge/pysr/inst/doc"), overwrite = TRUE),
    file.copy(c(markdown, "figures"), file.path(root, "vignettes"), overwrite = TRUE, recursive = TRUE)
  )
}
