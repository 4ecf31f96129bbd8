package qfile

import "os"

// OpenWithHeader opens a queue file with this access, and gives what [ReadHeader] would.
func OpenWithHeader(path string, access int) (*os.File, *Header, error) {
	file, err := os.OpenFile(path, access|nonBlocking, 0)
	if err != nil {
		return nil, nil, err
	}
	h, err := readHeader(file)
	if err != nil {
		file.Close()
		return nil, nil, err
	}
	return file, h, nil
}
