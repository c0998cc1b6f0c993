# Writes drawn_formulas.json, from the root of the project: Rscript tests/tables/drawn_formulas.R
library(quantreg)
library(splines)

d <- read.csv("examples/data/grunfeld.csv")
row <- seq_len(nrow(d)) - 1
d$era <- ifelse(d$year < 1942, "early", ifelse(d$year < 1946, "war", "late"))
d$w <- 1 + row %% 4
d$gappy <- ifelse(row %% 17 == 3, NA, d$capital)
d$size <- ifelse(row %% 3 == 0, "small", "large")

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
