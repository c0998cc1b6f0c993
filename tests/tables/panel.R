# Grunfeld's panel, with the columns that the tests in this folder add.
library(quantreg)
library(splines)

d <- read.csv("examples/data/grunfeld.csv")
row <- seq_len(nrow(d)) - 1
d$era <- ifelse(d$year < 1942, "early", ifelse(d$year < 1946, "war", "late"))
d$w <- 1 + row %% 4
d$gappy <- ifelse(row %% 17 == 3, NA, d$capital)
d$y.gappy <- ifelse(row %% 13 == 5 | d$firm == "IBM", NA, d$invest)
d$firm <- factor(d$firm, sort(unique(d$firm), method = "radix"))
d$size <- ifelse(row %% 3 == 0, "small", "large")
