package main

import (
	"context"
	"log/slog"
)

// flushing is a handler that returns from an error's record only once that is written, as the
// program may be about to end.
type flushing struct {
	slog.Handler
	writer *Writer
}

// NewHandler formats records as text, for the writer.
func NewHandler(w *Writer) slog.Handler { return flushing{slog.NewTextHandler(w, nil), w} }

func (h flushing) Handle(ctx context.Context, record slog.Record) error {
	if err := h.Handler.Handle(ctx, record); err != nil || record.Level < slog.LevelError {
		return err
	}
	return h.writer.Flush(context.WithoutCancel(ctx)) // an error is often logged because ctx is done
}

func (h flushing) WithAttrs(attrs []slog.Attr) slog.Handler {
	return flushing{h.Handler.WithAttrs(attrs), h.writer}
}

func (h flushing) WithGroup(name string) slog.Handler {
	return flushing{h.Handler.WithGroup(name), h.writer}
}
