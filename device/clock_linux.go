package device

import (
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// idleAlarms holds alarms for reuse. One that does not fit is closed.
var idleAlarms = make(chan *alarm, 128)

// An alarm is a timerfd registered with the runtime's poller.
type alarm struct {
	fd    int
	file  *os.File
	ticks [8]byte
}

func sleep(d time.Duration) {
	deadline := time.Now().Add(d)
	if a, err := takeAlarm(); err == nil {
		a.wait(deadline)
		a.release()
	}
	// Time remains only if the alarm failed: late is better than early.
	time.Sleep(time.Until(deadline))
}

func takeAlarm() (*alarm, error) {
	select {
	case a := <-idleAlarms:
		return a, nil
	default:
	}
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return nil, err
	}
	return &alarm{fd: fd, file: os.NewFile(uintptr(fd), "timerfd")}, nil
}

func (a *alarm) release() {
	select {
	case idleAlarms <- a:
	default:
		_ = a.file.Close() // it holds no data
	}
}

// wait sets two timers, because each is late where the other is not. An idle
// runtime sits in epoll, whose timeout counts whole milliseconds, but which the
// timerfd ends at once. A busy runtime seldom polls, but checks its own timers,
// such as the read deadline, whenever it switches goroutines.
func (a *alarm) wait(deadline time.Time) {
	d := time.Until(deadline)
	if d <= 0 {
		return
	}
	spec := unix.ItimerSpec{Value: unix.NsecToTimespec(int64(d))}
	if unix.TimerfdSettime(a.fd, 0, &spec, nil) == nil && a.file.SetReadDeadline(deadline) == nil {
		_, _ = a.file.Read(a.ticks[:]) // either outcome means that the time is up
	}
}
