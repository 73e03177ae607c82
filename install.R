# Installs the R package superfitr, with a Python of its own. In R: source("path/to/install.R")
# It needs no Python and no administrator. Run it again to upgrade or to repair.

local({
  home <- tools::R_user_dir("superfitr", "data")
  on_windows <- .Platform$OS.type == "windows"

  own_folder <- function() {
    sourced <- unlist(lapply(sys.frames(), function(frame) if (is.character(frame$ofile)) frame$ofile))
    run_by_rscript <- gsub("~+~", " ", sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)), fixed = TRUE)
    folders <- c(dirname(c(rev(sourced), run_by_rscript)), ".")
    folders <- folders[file.exists(file.path(folders, "r_bridge", "superfitr", "DESCRIPTION"))]
    if (!length(folders)) stop("install.R must stay in superfit's folder. Unpack all of it, and source() it there.", call. = FALSE)
    normalizePath(folders[[1]], "/")
  }

  succeeds <- function(command, ..., quiet = FALSE) {
    output <- !quiet # kept, since R's windows on Windows and macOS do not show another program's
    printed <- suppressWarnings(tryCatch(
      system2(command, shQuote(c(...)), stdout = output, stderr = output),
      error = function(e) structure(conditionMessage(e), status = 1)
    ))
    status <- attr(printed, "status")
    if (is.null(status)) status <- if (quiet) printed else 0
    if (status != 0 && !quiet) message(paste(utils::tail(printed, 30), collapse = "\n"))
    status == 0
  }

  # A new R has no library that its user may write to, and asks about one only when it is run by hand.
  writable_library <- function() {
    if (file.access(.libPaths()[[1]], 2) == 0 && .libPaths()[[1]] != normalizePath(.Library, "/")) return(.libPaths()[[1]])
    personal <- path.expand(strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]][1])
    if (is.na(personal) || personal == "NULL") return(.libPaths()[[1]])
    dir.create(personal, showWarnings = FALSE, recursive = TRUE)
    .libPaths(c(personal, .libPaths()))
    personal
  }

  install_reticulate <- function(library) {
    has_it <- function() nzchar(system.file(package = "reticulate")) && utils::packageVersion("reticulate") >= "1.28"
    if (has_it()) return()
    if ("@CRAN@" %in% getOption("repos")) utils::chooseCRANmirror(ind = 1, local.only = TRUE)
    utils::install.packages("reticulate", library)
    if (!has_it()) stop("The R package reticulate could not be installed. The messages above say why.", call. = FALSE)
  }

  installed_python <- function() {
    is_recent <- function(python) succeeds(python, "-c", "import sys, ensurepip, tomllib", quiet = TRUE) # 3.11 has tomllib
    found <- Sys.which(c("python3", "python", "py", paste0("python3.", 14:11)))
    Find(is_recent, found[nzchar(found)])
  }

  downloaded_python <- function() {
    message("Downloading Python.")
    found <- Sys.which(c("micromamba", "mamba", "conda"))
    conda <- c(found[nzchar(found)], tryCatch(reticulate::conda_binary(), error = function(e) NULL))
    if (!length(conda)) {
      reticulate::install_miniconda()
      conda <- reticulate::conda_binary()
    }
    prefix <- file.path(home, "python")
    unlink(prefix, recursive = TRUE)
    if (succeeds(conda[[1]], "create", "--yes", "--prefix", prefix, "--override-channels", "--channel", "conda-forge", "python=3.12")) {
      file.path(prefix, if (on_windows) "python.exe" else "bin/python")
    }
  }

  # Whether superfitr now works, in a new environment of this Python.
  install_with <- function(base, folder, library) {
    if (is.null(base)) return(FALSE)
    environment <- file.path(home, "environment")
    python <- file.path(environment, if (on_windows) "Scripts/python.exe" else "bin/python")
    message("Installing superfit in ", environment, ". This takes a few minutes.")
    succeeds(base, "-m", "venv", "--clear", environment) &&
      succeeds(python, "-m", "pip", "install", "--quiet", "--no-compile", "--prefer-binary", paste0(folder, "[xgboost,lightgbm]")) &&
      succeeds(python, "-P", "-m", "r_bridge", "install", "--no-compile", "--library", library) &&
      succeeds(python, "-P", "-m", "r_bridge", "doctor", "--from", "r")
  }

  install <- function() {
    if (getRversion() < "4.1") stop("superfitr needs R 4.1 or later.", call. = FALSE)
    if (isNamespaceLoaded("superfitr")) stop("superfitr is in use. Restart R, and run this first.", call. = FALSE)
    folder <- own_folder()
    library <- writable_library()
    install_reticulate(library)
    # The R processes that install and check the package must see this session's libraries, and the new Python.
    before <- Sys.getenv(c("R_LIBS", "RETICULATE_PYTHON"))
    on.exit(for (name in names(before)) if (nzchar(before[[name]])) do.call(Sys.setenv, as.list(before[name])) else Sys.unsetenv(name))
    Sys.setenv(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep))
    Sys.unsetenv("RETICULATE_PYTHON")
    dir.create(home, showWarnings = FALSE, recursive = TRUE)
    if (!install_with(installed_python(), folder, library) && !install_with(downloaded_python(), folder, library)) {
      stop("superfitr could not be installed. The messages above say why.", call. = FALSE)
    }
    if (nzchar(before[["RETICULATE_PYTHON"]])) {
      warning("RETICULATE_PYTHON is set, so superfitr would use another Python than its own. Unset it.", call. = FALSE)
    }
    message("Installed. Now run library(superfitr).")
  }

  install()
})
