# Its text is part of the stored runs' keys, so it must stay as it is.
import fsmp_deap as fsmp

slack = fsmp.Objective("slack", lambda timed: -timed.jobs["tardiness"].max(), maximise=True)


def climb(toolbox, tries):
    best = toolbox.individual()
    while True:
        nearby = [toolbox.mutate(toolbox.clone(best))[0] for _ in range(tries)]
        best = min([best, *nearby], key=toolbox.evaluate)
