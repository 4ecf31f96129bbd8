module github.com/ringq/ringq

go 1.25
