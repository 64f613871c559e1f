package experiment

func aceExperiments() []Experiment { return nil }
