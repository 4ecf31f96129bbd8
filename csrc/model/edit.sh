# shellcheck shell=bash
# replace_once FILE OLD NEW replaces the one place where OLD stands, or says why it cannot and fails.
# A space in OLD matches any white space.
replace_once() {
    local pattern text places
    pattern=$(sed -E 's/[][\\.*^$+?(){}|]/\\&/g; s/ +/[[:space:]]+/g' <<<"$2")
    places=$({ grep -zoE "$pattern" "$1" || true; } | tr -cd '\0' | wc -c)
    if ((places != 1)); then
        echo "$1 has '$2' in $places places, not 1" >&2
        return 1
    fi
    text=$(<"$1")
    [[ $text =~ $pattern ]]
    printf '%s\n' "${text/"${BASH_REMATCH[0]}"/"$3"}" >"$1"
}
