/* Reads a script's lines however an editor saved them: UTF-8 or UTF-16, ended by LF, CRLF or
 * CR. The Go twin is cmd/ringq/internal/script/lines.go. */
#include "kit.h"

enum { REPLACEMENT = 0xFFFD };

/* UTF-16 shows in a byte-order mark, or in the zero half of a first ASCII character. */
void kit_open_text(kit_text *text, FILE *file)
{
    int first = getc(file);
    int second = first == EOF ? EOF : getc(file);
    text->file = file;
    text->ahead[1] = first;
    text->ahead[0] = second;
    text->ahead_count = 2;
    text->after_cr = false;
    text->encoding = TEXT_BYTES;
    if ((first == 0xFF && second == 0xFE) || (first > 0 && second == 0)) {
        text->encoding = TEXT_UTF16_LE;
    } else if ((first == 0xFE && second == 0xFF) || (first == 0 && second > 0)) {
        text->encoding = TEXT_UTF16_BE;
    }
}

static int read_byte(kit_text *text)
{
    return text->ahead_count > 0 ? text->ahead[--text->ahead_count] : getc(text->file);
}

/* Returns a byte, a UTF-16 code unit or EOF. */
static long read_unit(kit_text *text)
{
    long first = read_byte(text);
    if (first == EOF || text->encoding == TEXT_BYTES) {
        return first;
    }
    long second = read_byte(text);
    if (second == EOF) {
        return REPLACEMENT;
    }
    return text->encoding == TEXT_UTF16_LE ? second << 8 | first : first << 8 | second;
}

/* Writes a unit as UTF-8 and returns its length. */
static size_t write_unit(const kit_text *text, long unit, char *out)
{
    if (unit < 0x80 || text->encoding == TEXT_BYTES) {
        out[0] = (char)unit;
        return 1;
    }
    if (unit >= 0xD800 && unit <= 0xDFFF) {
        /* Half a surrogate pair. Only a comment can hold one, so only its length matters. */
        out[0] = out[1] = '?';
        return 2;
    }
    size_t n = 0;
    if (unit < 0x800) {
        out[n++] = (char)(0xC0 | unit >> 6);
    } else {
        out[n++] = (char)(0xE0 | unit >> 12);
        out[n++] = (char)(0x80 | (unit >> 6 & 0x3F));
    }
    out[n++] = (char)(0x80 | (unit & 0x3F));
    return n;
}

kit_text_result kit_read_line(kit_text *text)
{
    long unit = read_unit(text);
    if (unit == '\n' && text->after_cr) {
        unit = read_unit(text);
    }
    if (unit == EOF) {
        return TEXT_END;
    }
    size_t length = 0;
    for (; unit != EOF && unit != '\n' && unit != '\r'; unit = read_unit(text)) {
        if (unit == 0) {
            return TEXT_HAS_NUL;
        }
        length += write_unit(text, unit, text->line + length);
        if (length > KIT_MAX_LINE) {
            return TEXT_TOO_LONG;
        }
    }
    text->after_cr = unit == '\r';
    text->line[length] = '\0';
    return ferror(text->file) ? TEXT_END : TEXT_LINE;
}
