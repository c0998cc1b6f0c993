# Writes drawn_formulas.json, from the root of the project: Rscript tests/tables/drawn_formulas.R
source("tests/tables/panel.R")

drawn <- strsplit(system2("python3", "tests/tables/drawn_formulas.py", stdout = TRUE), "\t")
lines <- vapply(drawn, function(spellings) {
  mean <- lm(as.formula(spellings[2]), d)
  x <- model.matrix(mean)[, !is.na(coef(mean)), drop = FALSE]
  y <- model.response(model.frame(mean))
  r <- suppressWarnings(rq.fit(qr.Q(qr(x)), y, 0.37))$residuals
  sprintf('"%s": {"rows": %d, "rss": %.15g, "loss": %.15g}', spellings[1], nobs(mean),
          deviance(mean), sum(r * (0.37 - (r < 0))))
}, "")
writeLines(c("{", paste(lines, collapse = ",\n"), "}"), "tests/tables/drawn_formulas.json")
