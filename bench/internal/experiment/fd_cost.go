package experiment

func fdExperiments() []Experiment { return nil }
