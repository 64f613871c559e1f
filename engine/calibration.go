package engine

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"path/filepath"
	"time"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/storage"
)

// The file of kept measurements is a line of magic, version and the CRC-32 of the rest,
// and then JSON. It is only a cache: it is never synced, and is ignored unless perfect.
const (
	keptName     = "tacet.devices"
	keptHeader   = "TacetDev 1 %08x"
	maxKeptBytes = 64 << 10
	keptFor      = 30 * 24 * time.Hour
)

type kept struct {
	Disk measurement `json:"disk,omitzero"`
	SSD  measurement `json:"ssd,omitzero"`
}

type measurement struct {
	// Path is the database's directory or the tier's file, as locate gives it.
	Path        string             `json:"path"`
	Taken       time.Time          `json:"taken"`
	Calibration device.Calibration `json:"calibration"`
}

func newMeasurement(path string, c device.Calibration) measurement {
	c.Read.Points, c.Write.Points = nil, nil
	return measurement{Path: locate(path), Taken: device.RealClock().Now(), Calibration: c}
}

// holds reports whether m still describes the device under path.
func (m measurement) holds(path string) bool {
	c, age := m.Calibration, device.RealClock().Now().Sub(m.Taken)
	return m.Path == locate(path) && age >= 0 && age < keptFor &&
		min(c.Read.Latency, c.Write.Latency, c.SequentialRead) > 0 &&
		min(c.Read.Concurrency, c.Write.Concurrency) > 0 && max(c.Read.Concurrency, c.Write.Concurrency) <= maxACE
}

// locate returns where a path really leads, as far as that can be told.
func locate(path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	return path
}

// readKept returns nothing for a file that is missing, damaged or of another version.
func readKept(fs device.FS, dir string) (k kept) {
	file, err := fs.Open(filepath.Join(dir, keptName), 0)
	if err != nil {
		return kept{}
	}
	defer file.Close()
	text, err := io.ReadAll(io.NewSectionReader(file, 0, maxKeptBytes))
	header, body, _ := bytes.Cut(text, []byte("\n"))
	if err != nil || string(header) != fmt.Sprintf(keptHeader, crc32.ChecksumIEEE(body)) || json.Unmarshal(body, &k) != nil {
		return kept{}
	}
	return k
}

func (k kept) write(fs device.FS, dir string) error {
	body, err := json.Marshal(k)
	if err != nil {
		return err
	}
	file, err := fs.Open(filepath.Join(dir, keptName), device.Create)
	if err != nil {
		return err
	}
	text := fmt.Appendf(nil, keptHeader+"\n%s", crc32.ChecksumIEEE(body), body)
	_, err = file.WriteAt(text, 0)
	return errors.Join(err, file.Truncate(int64(len(text))), file.Close())
}

// KeepCalibration has the database in dir take c for its real disk, from its next
// Open and for 30 days. It does nothing, and returns false, if dir holds no database
// or c was measured without direct I/O. A database of a later release gives ErrNewerFormat.
func KeepCalibration(dir string, c device.Calibration) (bool, error) {
	fs := device.OS()
	exists, err := storage.Exists(fs, dir)
	if err != nil || !c.Direct || !exists {
		return false, err
	}
	k := readKept(fs, dir)
	k.Disk = newMeasurement(dir, c)
	err = k.write(fs, dir)
	return err == nil, err
}
