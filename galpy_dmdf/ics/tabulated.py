class TabulatedProfile:
    @classmethod
    def of(cls, source, names):
        raise ValueError(f"profile={source!r} must be one of {', '.join(names)}")
