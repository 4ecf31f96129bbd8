# Lists each memory order that is not relaxed, for mutants.sh:
#
#     file line column token function operation order [the order that the model passes with]

# Returns the line with its comments blanked, and keeps the latest one in comment.
function strip(line,    i, code) {
    for (i = 1; i <= length(line); i++) {
        if (!in_comment && substr(line, i, 2) == "/*") {
            in_comment = 1
            comment = ""
        }
        code = code (in_comment ? " " : substr(line, i, 1))
        comment = comment (in_comment ? substr(line, i, 1) : "")
        if (in_comment && i > 1 && substr(line, i - 1, 2) == "*/") {
            in_comment = 0
        }
    }
    return code
}

function report(column, token, order,    passes) {
    gsub(/[ *]+/, " ", comment)
    if (match(comment, /The model passes with [a-z_]+: [A-Za-z]/)) {
        passes = substr(comment, RSTART + 22, RLENGTH - 25)
    }
    print FILENAME, FNR, column, token, name, operation, order, passes
    comment = ""
}

{
    code = strip($0)
    if (code ~ /^[A-Za-z]/ && match(code, /[a-z_0-9]+\(/)) {
        name = substr(code, RSTART, RLENGTH - 1)
    }
    done = 0
    while (match(substr(code, done + 1), /atomic_[a-z_]+\(|rq_pair_cas\(|memory_order_[a-z_]+|__ATOMIC_[A-Z_]+/)) {
        column = done + RSTART - 1
        token = substr(code, column + 1, RLENGTH)
        done = column + RLENGTH
        order = tolower(token)
        if (!sub(/^(memory_order|__atomic)_/, "", order)) {
            order = ""
            operation = token ~ /_load_/ ? "load" : token ~ /_store_/ ? "store" : token ~ /_signal_/ ? "" : "update"
        }
        if (token == "rq_pair_cas(") {
            report(column, token, "seq_cst")
        } else if (order != "" && operation != "") {
            if (order != "relaxed") {
                report(column, token, order)
            }
            operation = "load" # a second order is that of a failed compare-and-swap
        }
    }
}
