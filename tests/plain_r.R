# Runs code.R on the variables in given.json, and writes its value to value.json. plain_r.py is the other half.
local({
  decode <- function(sent) {
    if (sent$kind == "table") return(list2DF(lapply(sent$items, decode)))
    values <- unlist(sent$values)
    if (sent$kind == "text") return(values)
    if (sent$kind == "factor") return(factor(values, seq_along(sent$levels), unlist(sent$levels)))
    values <- as.double(replace(values, values == "nan", NA))
    if (is.null(sent$dim)) values else array(values, unlist(sent$dim))
  }
  encode <- function(x) {
    kind <- function(name) jsonlite::unbox(name)
    if (is.list(x)) {
      items <- lapply(unname(as.list(x)), encode)
      return(list(kind = kind(if (is.data.frame(x)) "table" else "list"), items = items, names = as.character(names(x))))
    }
    if (is.factor(x)) {
      return(list(kind = kind("factor"), values = as.character(x), levels = levels(x), ordered = kind(is.ordered(x))))
    }
    if (is.character(x)) return(list(kind = kind("text"), values = as.vector(x)))
    name <- if (inherits(x, "Date")) "date" else if (is.integer(x) || is.logical(x)) "integer" else "number"
    list(kind = kind(name), values = sprintf("%.17g", as.double(x)), dim = as.integer(dim(x)))
  }
  list2env(lapply(jsonlite::read_json("given.json"), decode), globalenv())
  value <- eval(parse("code.R", encoding = "UTF-8"), globalenv())
  jsonlite::write_json(encode(value), "value.json")
})
