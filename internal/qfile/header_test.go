package qfile

import (
	"os"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

func TestTheHeadersFieldsLieWhereCHasThem(t *testing.T) {
	source, err := os.ReadFile("../../csrc/core/check.c")
	if err != nil {
		t.Fatal(err)
	}
	inC := map[string]string{}
	for _, field := range regexp.MustCompile(`(?m)^FIELD_AT\(([\w.]+), (\d+)\);`).FindAllStringSubmatch(string(source), -1) {
		inC[strings.ReplaceAll(field[1], "_", "")] = field[2]
	}
	check := func(name string, offset uintptr) {
		if want := inC[strings.ToLower(name)]; want != strconv.Itoa(int(offset)) {
			t.Errorf("%s is at %d in Go, and at %q in C", name, offset, want)
		}
	}
	for _, field := range reflect.VisibleFields(reflect.TypeFor[Header]()) {
		switch field.Name {
		case "_":
		case "Layout":
			for _, part := range reflect.VisibleFields(field.Type) {
				check("Layout."+part.Name, field.Offset+part.Offset)
			}
		default:
			check(field.Name, field.Offset)
		}
	}
}
